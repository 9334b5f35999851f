"""Near-regular textures, after Liu, Lin and Hays, "Near-Regular Texture Analysis and Manipulation".

Section and equation numbers in this package refer to that paper. Terms used throughout:

- A *tile* is one repeat of the pattern: the parallelogram spanned by the lattice's two generating vectors.
- A *basis* (2, 2) has those two vectors as columns, in pixels.
- A *frame* (2, 3) is a local basis with a lattice point as its third column: an affine map from tiles to pixels.
- *Lattice coordinates* (u, v) count tiles, and are whole numbers at the lattice points.
- A *cell* (i, j) is a lattice point's coordinates, and a *link* joins two neighbouring points.
- A *piece* is a connected stretch of the pattern, such as a sleeve, with a numbering of its own.
"""
