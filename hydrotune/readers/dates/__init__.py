# FOLD write this package's docstring
