"""MATLAB functions, run in GNU Octave."""
