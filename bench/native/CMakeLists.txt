# Plain C and C++ loops over the same libraries: the limit that the addon is measured against.
