version: 1
name: By place
description: Smooth surfaces over two coordinates, which are attributes or columns.
basis: {name: lp, m: 4, by: [x, y]}
