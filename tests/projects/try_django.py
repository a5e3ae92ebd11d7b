# requires: django
import urllib.request

from helpers import free_port, run, serving, write

run("django-admin", "startproject", "shop", ".")
assert "Applying sessions.0001_initial... OK" in run("python", "manage.py", "migrate")
write(
    "shop/tests.py",
    """
from django.contrib.auth.models import User
from django.test import TestCase

class Admin(TestCase):
    def test_login(self):
        User.objects.create_superuser("ann", password="secret")
        self.assertTrue(self.client.login(username="ann", password="secret"))
        self.assertContains(self.client.get("/admin/auth/user/"), "ann")
""",
)
assert "Ran 1 test" in run("python", "manage.py", "test")
port = free_port()
with serving(port, "python", "manage.py", "runserver", f"127.0.0.1:{port}"):
    page = urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://127.0.0.1:{port}/admin/login/")
    assert b"csrfmiddlewaretoken" in page.read()
