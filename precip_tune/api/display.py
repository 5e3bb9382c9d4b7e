"""How results show in a notebook."""

from html import escape
from typing import Any

import pandas as pd

MAIN_SCORES = ["rmse", "mae", "nse", "skill", "dm_pvalue", "crpss", "coverage_80"]


def html_of(*blocks: Any) -> str:
    """Lay out sentences and tables. Text of several lines keeps its lines."""

    def html(block: Any) -> str:
        if isinstance(block, pd.DataFrame):
            index = not isinstance(block.index, pd.RangeIndex)
            return block.to_html(index=index, max_rows=40, na_rep="", float_format="{:.4g}".format)
        tag = "pre" if "\n" in block else "p"
        return f"<{tag}>{escape(block)}</{tag}>"

    return "\n".join(html(block) for block in blocks if block is not None and len(block))


def score_rows(*scores: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(scores).filter(MAIN_SCORES)
