"""Small networks, written as their parts and a line of connections."""

from ramair.modelling import Model, connect


class Network(Model):
    """`links` is such as "tank.port hole.a, hole.b outside.port"."""

    def __init__(self, links="", **parts):
        self._links = links
        for name, part in parts.items():
            setattr(self, name, part)

    def equations(self):
        for link in filter(None, self._links.split(",")):
            yield connect(*(eval(port, {}, vars(self)) for port in link.split()))
