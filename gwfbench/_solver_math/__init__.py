"""Mathematics that the solvers and the baselines both use, and that no judge may import.

A judge that used one of these functions would repeat its mistakes, and pass a wrong answer.
"""
