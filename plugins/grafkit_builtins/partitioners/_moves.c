/* Local moves of vertices between clusters. moves.py is the only caller: it checks every shape
 * and type, and holds the Python twin of the loop. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>

#ifdef _MSC_VER
#define __builtin_prefetch(address) ((void)0)
#endif

enum { LOOKAHEAD = 16 };

/* Each vertex in the queue joins the neighbouring cluster that most raises
 * sum(weight inside) - scale * sum(volume^2), and the neighbours that it leaves queue again.
 * With `groups`, it may only join a cluster of its own group. With `lone_only`, only a vertex
 * that is still alone moves, and none queues again. */
static PyObject *move(PyObject *module, PyObject *args) {
    Py_buffer view[7];
    double scale;
    int lone_only;
    if (!PyArg_ParseTuple(args, "y*y*y*y*z*w*w*dp", view, view + 1, view + 2, view + 3, view + 4,
                          view + 5, view + 6, &scale, &lone_only))
        return NULL;
    const int64_t *indptr = view[0].buf;
    const int32_t *indices = view[1].buf, *groups = view[4].buf;
    const double *weights = view[2].buf, *degrees = view[3].buf;
    int32_t *member = view[5].buf, *queue = view[6].buf;
    const Py_ssize_t n = view[5].len / sizeof(int32_t), last = indptr[n] - LOOKAHEAD;
    double *volume = calloc(2 * n + 1, sizeof(double)), *pull = volume + n;
    int32_t *size = calloc(2 * n + 1, sizeof(int32_t)), *met = size + n;
    char *settled = calloc(n + 1, 1);
    const int allocated = volume && size && settled;
    if (allocated) {
        Py_BEGIN_ALLOW_THREADS
        for (Py_ssize_t i = 0; i < n; i++) volume[member[i]] += degrees[i], size[member[i]]++;
        for (Py_ssize_t head = 0, waiting = n; waiting; head = (head + 1) % n, waiting--) {
            const int32_t i = queue[head], own = member[i];
            settled[i] = 1;
            if (lone_only && size[own] > 1) continue;
            Py_ssize_t count = 0;
            for (int64_t e = indptr[i]; e < indptr[i + 1]; e++) {
                const int32_t j = indices[e];
                if (e < last) __builtin_prefetch(member + indices[e + LOOKAHEAD]);
                if (j == i || !(weights[e] > 0) || (groups && groups[j] != groups[i])) continue;
                if (pull[member[j]] == 0) met[count++] = member[j];
                pull[member[j]] += weights[e];
            }
            /* The margin keeps rounding from deciding a tie, or from moving a vertex for ever. */
            const double cost = scale * degrees[i], margin = 1e-9 * degrees[i];
            double most = pull[own] - cost * (volume[own] - degrees[i]);
            int32_t best = own;
            for (Py_ssize_t m = 0; m < count; m++) {
                const double gain = pull[met[m]] - cost * volume[met[m]];
                if (met[m] != own && gain > most + margin) most = gain, best = met[m];
                pull[met[m]] = 0;
            }
            if (best == own) continue;
            volume[own] -= degrees[i], volume[best] += degrees[i];
            size[own]--, size[best]++, member[i] = best;
            for (int64_t e = indptr[i]; e < indptr[i + 1] && !lone_only; e++) {
                const int32_t j = indices[e];
                if (settled[j] && member[j] != best)
                    settled[j] = 0, queue[(head + waiting++) % n] = j;
            }
        }
        Py_END_ALLOW_THREADS
    }
    free(volume), free(size), free(settled);
    for (int i = 0; i < 7; i++) PyBuffer_Release(view + i);
    if (!allocated) return PyErr_NoMemory();
    return Py_BuildValue("");
}

static PyMethodDef methods[] = {{"move", move, METH_VARARGS, NULL}, {NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_moves", NULL, 0, methods};

PyMODINIT_FUNC PyInit__moves(void) { return PyModule_Create(&definition); }
