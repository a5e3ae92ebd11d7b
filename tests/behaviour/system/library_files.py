import importlib.resources
import inspect
import json
import linecache
import os
import pkgutil

print([module.name for module in pkgutil.iter_modules(json.__path__)])
print(inspect.getsource(json.loads).split("(")[0], inspect.getsource(os.makedirs).split("(")[0])
print(linecache.getline(json.decoder.__file__, 1), end="")
print(importlib.resources.files("json").joinpath("tool.py").is_file(), pkgutil.get_data("json", "decoder.py")[:17])
