import warnings


async def work():
    return 1


async def main():
    return await work()


with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    print(list(main().__await__()))
    work().close()
    work()
print([str(warning.message) for warning in caught])
