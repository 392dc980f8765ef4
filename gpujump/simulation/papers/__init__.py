"""The simulation tables of five papers, as grids and published values.

A paper is a folder: `paper.toml` describes it, and table N is the grid `table-NN*.toml` with the
values `table-NN.csv`.
"""
