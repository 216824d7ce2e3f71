import pytest

import flows


@pytest.fixture
def read(tmp_path):
    def ingest(text, settings="", name="file.csv", **options):
        (tmp_path / name).write_text(text.replace("|", "\n") + "\n", "utf-8")
        (tmp_path / "w").mkdir(exist_ok=True)
        (tmp_path / "w" / "sealpop.toml").write_text(settings, "utf-8")
        defaults = {"dry_run": True} | ({} if name.endswith("inp") else {"region": "R"})
        return flows.ingest(tmp_path / name, tmp_path / "w", **defaults | options)

    return ingest
