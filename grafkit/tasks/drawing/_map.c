/* One epoch of the map's descent. neighbour_map.py is the only caller: it checks every shape and
 * type, and holds the NumPy twin. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>

static inline float clipped(float step) { return step > 4 ? 4 : step < -4 ? -4 : step; }

/* Each edge is drawn with its chance. It pulls its ends together, and its first end is then pushed
 * from some random points. Two points d apart are alike by 1 / (1 + d^2). */
static PyObject *epoch(PyObject *module, PyObject *args) {
    Py_buffer view[4];
    float rate;
    int pushes;
    unsigned long long state;
    if (!PyArg_ParseTuple(args, "w*y*y*y*fiK", view, view + 1, view + 2, view + 3, &rate, &pushes,
                          &state))
        return NULL;
    float *places = view[0].buf;
    const int32_t *sources = view[1].buf, *targets = view[2].buf;
    const float *chances = view[3].buf;
    const uint64_t n = view[0].len / (2 * sizeof(float));
    const Py_ssize_t edges = view[3].len / sizeof(float);
#define DRAW ((state = state * 6364136223846793005ULL + 1442695040888963407ULL) >> 32)
    Py_BEGIN_ALLOW_THREADS
    for (Py_ssize_t e = 0; e < edges; e++) {
        if (DRAW >= chances[e] * 4294967296.0f) continue;
        float *own = places + 2 * (Py_ssize_t)sources[e], *far = places + 2 * (Py_ssize_t)targets[e];
        float x = own[0] - far[0], y = own[1] - far[1];
        const float pull = 2 * rate / (1 + x * x + y * y);
        far[0] += pull * x, far[1] += pull * y;
        float across = -pull * x, down = -pull * y;
        for (int push = 0; push < pushes; push++) {
            far = places + 2 * (DRAW * n >> 32);
            x = own[0] - far[0], y = own[1] - far[1];
            const float square = x * x + y * y, force = 2 / ((0.001f + square) * (1 + square));
            across += rate * clipped(force * x), down += rate * clipped(force * y);
        }
        own[0] += across, own[1] += down;
    }
    Py_END_ALLOW_THREADS
    for (int i = 0; i < 4; i++) PyBuffer_Release(view + i);
    return Py_BuildValue("");
}

static PyMethodDef methods[] = {{"epoch", epoch, METH_VARARGS, NULL}, {NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_map", NULL, 0, methods};
PyMODINIT_FUNC PyInit__map(void) { return PyModule_Create(&definition); }
