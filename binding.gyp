# Builds a binary that is fit to publish. The package ships native/binding.gyp but not this file:
# npm would compile on seeing it.
{ 'variables': { 'prebuild': 1 }, 'includes': ['native/binding.gyp'] }
