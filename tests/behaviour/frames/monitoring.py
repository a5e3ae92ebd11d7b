import sys

monitoring, events = sys.monitoring, sys.monitoring.events


def watched(count):
    for _ in range(count):
        count += 1
    return count


def on_line(code, line):
    print("line", line, sys._getframe(1).f_code is code)
    return monitoring.DISABLE if line == 8 else None


monitoring.use_tool_id(2, "test")
monitoring.register_callback(2, events.LINE, on_line)
monitoring.register_callback(2, events.PY_RETURN, lambda code, offset, value: print("return", value))
monitoring.set_local_events(2, watched.__code__, events.LINE | events.PY_RETURN)
watched(2)
monitoring.free_tool_id(2)
watched(2)
print(monitoring.get_tool(2))
