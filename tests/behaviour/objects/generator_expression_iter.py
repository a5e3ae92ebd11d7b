class Countdown:
    left = 3

    def __next__(self):
        self.left -= 1
        if self.left < 0:
            raise StopIteration
        return self.left


class Source:
    def __iter__(self):
        print("iter")
        return Countdown()


print(list(number for number in Source()))
