"""The published algorithms, step for step, so that their counts and faults are the papers'.

"The thesis" is Z. He, Geometric Water-Filling and Radio Resource Management (2015). Its steps have
depth d = 1/(a w) and width w. The papers assume positive, sorted gains, so each solver first sorts
the steps and sets the dead ones aside.
"""
