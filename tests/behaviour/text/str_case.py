for text in ["hello wORLD's 2nd", "ΟΔΥΣΣΕΥΣ Σ ΑΣ.", "straße ǆ ﬁn İı", "Title Case", "²", "½", "٣", "_a1", " \t"]:
    print(ascii([text.lower(), text.upper(), text.title(), text.capitalize(), text.swapcase(), text.casefold()]))
    print([name for name in dir(str) if name.startswith("is") and getattr(text, name)()])
