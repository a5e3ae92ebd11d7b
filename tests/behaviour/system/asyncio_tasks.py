"""Futures and tasks: results, cancellation, mistakes, and what they report when they are dropped."""
import asyncio
import contextvars
import gc
import re
import threading
import traceback

variable = contextvars.ContextVar("variable", default="unset")


def tidy(text):
    return re.sub(r" (running|defined) at \S+?:\d+|0x[0-9a-f]+", "", str(text))


async def wait_for(future):
    return await future


async def fail():
    await asyncio.sleep(0)
    raise KeyError("lost")


class Yields:
    def __init__(self, item):
        self.item = item

    def __await__(self):
        yield self.item


class Counting(asyncio.Future):
    calls = 0

    def add_done_callback(self, function, *, context=None):
        self.calls += 1
        super().add_done_callback(function, context=context)


async def results(loop):
    future = Counting()
    waiters = [asyncio.create_task(wait_for(future), name=f"w{index}") for index in range(3)]
    await asyncio.sleep(0)
    print(tidy(waiters[0]), future.calls, future._asyncio_awaited_by == set(waiters))
    print(sorted(task.get_name() for task in asyncio.all_tasks()))
    future.add_done_callback(print)
    future.add_done_callback(print)
    print(future.remove_done_callback(print))
    future.set_result((1, 2))
    print(await asyncio.gather(*waiters), future._asyncio_awaited_by, future)
    for action in (lambda: future.set_result(0), loop.create_future().result, lambda: waiters[0].set_result(0)):
        try:
            action()
        except (asyncio.InvalidStateError, RuntimeError) as error:
            print(repr(error))
    try:
        await asyncio.create_task(fail())
    except KeyError as error:
        print([frame.name for frame in traceback.extract_tb(error.__traceback__)])


async def cancellation(loop):
    inner = loop.create_future()
    task = asyncio.create_task(wait_for(inner))
    await asyncio.sleep(0)
    print(task.cancel("why"), task.cancelling(), inner.cancelled())
    try:
        await task
    except asyncio.CancelledError as error:
        print(repr(error), task.cancelled(), task.cancel())
    task = asyncio.create_task(asyncio.sleep(0, "spared"))
    print(task.cancel(), task.uncancel(), await task)


async def mistakes(loop):
    other = asyncio.new_event_loop()
    for item in (42, loop.create_future(), other.create_future(), (_ for _ in ())):
        try:
            await asyncio.create_task(wait_for(Yields(item)), name="t")
        except RuntimeError as error:
            print(tidy(error))
    other.close()


async def dropped(loop):
    loop.set_exception_handler(lambda _, details: print(details["message"], sorted(details)))
    asyncio.create_task(fail())
    asyncio.create_task(wait_for(loop.create_future()))
    await asyncio.sleep(0.01)
    gc.collect()
    print(len(asyncio.all_tasks()))


async def eager(loop):
    async def body():
        variable.set("inner")
        return asyncio.current_task().get_name()

    task = asyncio.Task(body(), eager_start=True, loop=loop, name=7)
    print(task.result(), task.get_coro(), task.get_context()[variable], variable.get())
    seen = []
    thread = threading.Thread(target=lambda: seen.append((asyncio.current_task(loop), asyncio.all_tasks(loop))))
    thread.start()
    thread.join()
    print(seen == [(asyncio.current_task(), {asyncio.current_task()})])


async def main():
    for part in (results, cancellation, mistakes, dropped, eager):
        await part(asyncio.get_running_loop())


asyncio.run(main())
