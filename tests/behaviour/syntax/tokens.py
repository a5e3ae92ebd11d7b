import io
import tokenize

SOURCE = "if é: # note\n\n    x = (1.5,\n  f'a{{{b!r:>{c}}' '''\n''')\ny"
for token in tokenize.generate_tokens(io.StringIO(SOURCE).readline):
    print(tokenize.tok_name[token.type], ascii(token.string), token.start, token.end)
