from support.paths import ROOT


def test_every_agent_module_imports(interpreter):
    modules = sorted(
        ".".join(path.relative_to(ROOT / "agent").with_suffix("").parts)
        for path in (ROOT / "agent").rglob("*.py")
        # Modules of machine code need a native emitter, and have tests of their own.
        if path.stem != "__init__" and not path.stem.endswith(("_viper", "_thumb"))
    )
    script = """
        import sys
        for name in given:
            __import__(name)
        result = [name for name in given if name in sys.modules]
    """
    assert interpreter.run(script, modules) == modules
