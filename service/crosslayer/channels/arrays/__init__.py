"""Files that hold gains as an array, whose axes the user names: NumPy, MATLAB, Octave, HDF5 and plain text."""
