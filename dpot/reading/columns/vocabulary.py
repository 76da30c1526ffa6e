"""The words that people head their columns with: in lower case, and without accents."""

import re
import unicodedata
from functools import lru_cache


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


LEAST = _set("min minimum minimal lower lb least minimo minima mindest мин минимум")
MOST = _set("max maximum maximal upper ub most maximo maxima hochst макс максимум")
ROOM = _set(
    "capacity capacities cap limit limits kapazitat capacite capacidad capacidade capacita "
    "capaciteit limite мощность 容量"
)
SUPPLY = _set(
    "supply supplies stock stocks inventory available availability avail hand production output "
    "offer angebot bestand vorrat verfugbar offre disponible disponibilite oferta offerta "
    "existencias estoque aanbod voorraad запас запасы 供应量 产量"
)
DEMAND = _set(
    "demand demands requirement requirements required req requested request needed orders "
    "ordered bedarf nachfrage demande besoin besoins demanda domanda fabbisogno vraag "
    "спрос потребность потребности 需求 需求量 销量"
)
AMOUNT = _set("amount quantity qty volume mass menge quantite cantidad quantidade")
COST = _set(
    "cost costs freight fare tariff expense expenses charge charges fee fees kosten cout couts "
    "costo costos coste costes custo custos costi flete frete fracht koszt стоимость тариф "
    "затраты 成本 运费 运价"
)
PRICE = _set("price prices preis prix precio preco prezzo")
DISTANCE = _set(
    "distance distances dist km kms kilometres kilometers mile miles mileage length time times "
    "duration minutes hours entfernung distanz distancia distanza afstand расстояние 距离"
)
HARM = _set("penalty penalties loss losses lost risk rank ranks ranking regret delay emissions")
PROFIT = _set(
    "profit profits profitability revenue revenues margin margins benefit benefits gain gains "
    "payoff payoffs earnings income savings gewinn gewinne erlos deckungsbeitrag nutzen benefice "
    "benefices beneficio beneficios ganancia ganancias lucro lucros profitto profitti winst "
    "прибыль доход 利润 收益"
)
MERIT = _set(
    "score scores rating ratings preference preferences utility utilities utilidad utilite reward "
    "rewards satisfaction suitability compatibility affinity yield yields effectiveness punkte "
    "bewertung puntuacion puntaje"
)
PERHAPS_MERIT = _set(
    "value values worth priority priorities points return returns sales bid bids quality "
    "efficiency productivity performance fit match similarity contribution wert valeur valor"
)
FLOW = _set(
    "shipments shipment shipped flow flows allocation allocations allocated solution decision "
    "decisions variables changing sent received delivered deliveries assigned used quantities"
)
SUM = _set(
    "total totals subtotal sum sums summe gesamt insgesamt totale totaal somme suma soma "
    "average mean итого всего 合计"
)
SECRET = _set("private privat prive privado secret confidential sensitive hidden vertraulich")
SOURCE = _set(
    "source sources from origin origins src supplier suppliers plant plants factory factories "
    "depot depots von quelle origine origen origem"
)
TARGET = _set(
    "target targets to destination destinations dest dst sink customer customers market markets "
    "store stores clinic clinics hospital recipient nach ziel destino"
)
NAME = _set("name names node site location facility warehouse city nom nombre nome naam")
LABEL = _set(
    "id code index idx key ref serial row zip zipcode postcode postal fips iso pcode plz codigo "
    "phone tel telephone lat latitude latitud lon lng long longitude longitud x y z coord "
    "coordinate coordinates position easting northing elevation altitude breitengrad langengrad "
    "type class category tier group zone area utm sort"
)
"""Numbers that name or place a thing, and measure nothing that a plan could use."""
LAST_IN_LABEL = _set(
    "no nr num number nummer numero year month week day date region district route lane edge arc "
    "site store"
)
POPULATION = _set(
    "population pop inhabitants residents einwohner bevolkerung habitants habitantes poblacion "
    "populacao popolazione население 人口"
)
ANOTHER_THING = _set(
    "fixed fix setup opening last previous prior old former actual unmet unused remaining spare "
    "safety reorder pct percent percentage share ratio rate factor growth change "
    "capita age temp temperature speed height width depth centre center selling sale "
    "sales retail dev deviation variance std sd truck vehicle shadow reduced error gap used"
)
"""Beside one of these, a known word heads something else: a fixed cost, a speed limit."""
PLAIN = _set(
    "per pro por par je de du of the a in on at for each and unit units unitario unitaire stuck "
    "bound value values level net daily weekly monthly annual yearly day week month year "
    "usd eur gbp chf inr dollars euros shipping shipment transport transportation transporte "
    "delivery haulage travel driving variable route lane arc link edge road flow load storage "
    "allowed order matrix table csv"
)
"""These add nothing to the word that they stand beside."""

_KNOWN = LEAST | MOST | ROOM | SUPPLY | DEMAND | AMOUNT | COST | PRICE | PLAIN
_COMPOUND = re.compile(
    r"(min|max|mindest|hochst|unit)(.+)|(.{3,})(kosten|costs?|kapazitat|bedarf|bestand|gewinn)"
)


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """ "unitCost", "UNIT_COST" and "unitcost" all give ("unit", "cost")."""
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200]))
    text = "".join(letter for letter in text if not unicodedata.combining(letter)).casefold()
    words: list[str] = []
    for word in re.findall(r"m3\b|[^\W\d_]+", text):
        parts = None if word in _KNOWN else _COMPOUND.fullmatch(word)
        if parts and (parts[4] or parts[2] in _KNOWN):
            words += filter(None, parts.groups())
        else:
            words.append(word)
    return tuple(words)


def is_label(heading: str) -> bool:
    """An id, a position, a date or a population."""
    words = words_of(re.split(r"(?i)[ _]per[ _]|/", heading)[0])
    if not words or heading.endswith("#"):
        return heading.endswith(("#", "№"))
    coded = words[-1].endswith(("id", "code")) and words[-1] not in ("bid", "paid", "liquid")
    return coded or words[-1] in LAST_IN_LABEL or not (LABEL | POPULATION).isdisjoint(words)
