"""The kinds of contract that `.importlinter` needs besides import-linter's own."""

from graphlib import CycleError, TopologicalSorter

from importlinter import Contract, ContractCheck, fields, output


class NoCircles(Contract):
    """Between modules. `acyclic_siblings` sees none that runs through a package's `__init__`."""

    def check(self, graph, verbose):
        imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
        try:
            TopologicalSorter(imports).prepare()
        except CycleError as error:
            return ContractCheck(kept=False, metadata={"circle": error.args[1]})
        return ContractCheck(kept=True)

    def render_broken_contract(self, check):
        output.print_error(" imports ".join(reversed(check.metadata["circle"])))


class Rooms(Contract):
    """Each line of `rooms` is a room and those that it may use. All may use what is `shared`."""

    package = fields.StringField()
    shared = fields.ListField(subfield=fields.StringField())
    rooms = fields.ListField(subfield=fields.StringField())

    def check(self, graph, verbose):
        lines = (line.partition(":") for line in [*self.rooms, *self.shared])
        allowed = {room: {room, *others.split(), *self.shared} for room, _, others in lines}
        broken = [
            f"there is no {room}"
            for room in allowed
            if f"{self.package}.{room}" not in graph.modules
        ]
        broken += [
            f"{module} imports {imported}"
            for module in sorted(graph.modules)
            if self._room(module) in allowed
            for imported in sorted(graph.find_modules_directly_imported_by(module))
            if self._room(imported) not in allowed[self._room(module)]
        ]
        return ContractCheck(kept=not broken, metadata={"broken": broken})

    def _room(self, module):
        package, _, inner = module.partition(".")
        return inner.partition(".")[0] if package == self.package else None

    def render_broken_contract(self, check):
        for line in check.metadata["broken"]:
            output.print_error(line)
