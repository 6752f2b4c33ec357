"""The private parts of other libraries that we rely on: modules named for each library, and a test of each part."""
