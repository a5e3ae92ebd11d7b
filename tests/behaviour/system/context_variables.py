import contextvars

variable = contextvars.ContextVar("variable", default=0)
token = variable.set(1)
copy = contextvars.copy_context()
copy.run(variable.set, 2)
print(variable.get(), copy[variable], token.old_value)
variable.reset(token)
with variable.set(3):
    print(variable.get())
print(variable.get(), variable.get(4))
try:
    copy.run(copy.run, print)
except RuntimeError as error:
    print(str(error).split(":")[0])
