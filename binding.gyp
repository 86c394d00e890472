# The package ships native/binding.gyp but not this file: npm would compile on seeing it.
{ 'includes': ['native/binding.gyp'] }
