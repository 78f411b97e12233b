r"""Mathematics in a header, a cell or a caption: LaTeX between \( and \). A dollar sign is text.

LaTeX gets it as it is. CSV and HTML get what this module makes of it.
"""

# ruff: noqa: RUF001

import html
import re
from collections.abc import Callable

FORMULA = re.compile(r"\\\((.+?)\\\)")
ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
SYMBOLS = dict(
    pair.split("=")
    for pair in r"""
    α=\alpha β=\beta γ=\gamma δ=\delta ε=\varepsilon ϵ=\epsilon ζ=\zeta η=\eta θ=\theta ϑ=\vartheta
    ι=\iota κ=\kappa λ=\lambda μ=\mu ν=\nu ξ=\xi ο=o π=\pi ρ=\rho ϱ=\varrho σ=\sigma ς=\varsigma
    τ=\tau υ=\upsilon φ=\varphi ϕ=\phi χ=\chi ψ=\psi ω=\omega Γ=\Gamma Δ=\Delta Θ=\Theta Λ=\Lambda
    Ξ=\Xi Π=\Pi Σ=\Sigma Υ=\Upsilon Φ=\Phi Ψ=\Psi Ω=\Omega Α=A Β=B Ε=E Ζ=Z Η=H Ι=I Κ=K Μ=M Ν=N Ο=O
    Ρ=P Τ=T Χ=X ≥=\geq ≤=\leq ≠=\neq ≈=\approx ∼=\sim ≃=\simeq ≡=\equiv ∝=\propto ≪=\ll ≫=\gg
    ±=\pm ∓=\mp ×=\times ÷=\div ·=\cdot ⋅=\cdot −=- √=\surd ∞=\infty ∑=\sum ∏=\prod ∫=\int
    ∂=\partial ∇=\nabla ∆=\Delta ∈=\in ∉=\notin ⊂=\subset ⊆=\subseteq ∪=\cup ∩=\cap ∅=\emptyset
    ∀=\forall ∃=\exists ¬=\neg ∧=\wedge ∨=\vee →=\rightarrow ←=\leftarrow ↔=\leftrightarrow
    ⇒=\Rightarrow ↑=\uparrow ↓=\downarrow ⌊=\lfloor ⌋=\rfloor ⌈=\lceil ⌉=\rceil ⟨=\langle ⟩=\rangle
    ‖=\| ⊥=\perp ℓ=\ell ′={}' †={}^\dagger ‡={}^\ddagger •=\bullet ∗=\ast ⁄=/
    """.split()  # noqa: SIM905
)
CHARACTERS = {command: character for character, command in reversed(SYMBOLS.items())}
SCIENTIFIC = re.compile(r"(\d) [×·] 10\^\{?(-?\d+)\}?")
LETTER = re.compile(r"<.*?>|&\w+;|(\w)\u0302|([a-zA-Z][\u0300-\u036f]?)")
HAT = '<math><mover accent="true"><mi>{}</mi><mo stretchy="false">^</mo></mover></math>'
SCRIPT = re.compile(r"([_^])(?:\{(.*?)\}|(.))")


def convert(text: str, words: Callable[[str], str], formula: Callable[[str], str]) -> str:
    """Apply one function to each formula of a text, and another to what lies between them."""
    parts = FORMULA.split(text)
    return "".join(formula(part) if i % 2 else words(part) for i, part in enumerate(parts))


def to_text(text: str) -> str:
    """A number times a power of ten becomes one that a program can read, such as 2e-5."""
    return convert(
        text, str, lambda code: re.sub("[{}]", "", SCIENTIFIC.sub(r"\1e\2", _read(code)))
    )


def to_html(text: str) -> str:
    def script(match: re.Match[str]) -> str:
        tag = "sub" if match[1] == "_" else "sup"
        return f"<{tag}>{match[2] or match[3]}</{tag}>"

    def letter(match: re.Match[str]) -> str:
        hatted, plain = match.groups()
        if hatted:  # as a character, the hat would run into a tall letter
            return HAT.format(hatted)
        return f"<i>{plain}</i>" if plain else match[0]  # a tag or an entity stays

    def formula(code: str) -> str:
        text = html.escape(_read(code), quote=False).replace("-", "−")
        text = re.sub("[{}]", "", SCRIPT.sub(script, text))
        return LETTER.sub(letter, text)

    return convert(text, html.escape, formula)


def _read(code: str) -> str:
    """Replace the commands of a formula by characters, and leave its scripts and braces."""
    code = re.sub(r"\\math[a-z]+\{(.*?)\}", r"\1", code).replace("{,}", ",")
    code = re.sub(r"\\[a-zA-Z]+", lambda match: CHARACTERS.get(match[0], match[0]), code)
    for accent, name in ACCENTS.items():
        code = re.sub(rf"\\(?:wide)?{name}\{{(.)\}}", rf"\1{accent}", code)
    return code.replace("\\", "")
