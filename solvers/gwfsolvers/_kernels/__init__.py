"""The water-filling kernels for arrays of gains. The shape of the input decides which one runs.

    Input                                               Module
    A Python list of floats                             lists, which makes a vector of it
    One vector                                          vector
    One plain vector of at least 131,072 channels       long_vector, on several cores
    A batch of plain rows of 2 to 4 channels            tiny_rows
    A batch of plain rows of 5 to 64 channels           short_rows, with the instructions in simd
    Any other batch                                     rows, which calls vector for each row

"Plain" means a budget, with no weights and no peaks. `dispatch` checks the shapes, makes this
choice and splits the rows among the cores. Every batch enters compiled code through `rows`.
"""
