"""The programme, and the blocks that problems are lists of.

A block is a function over ``[unit][step]`` tables that adds variables, rows, costs and feeds to a programme.
"""
