// What a column's name says: whose figures it holds, and which. "AAPL.Adj Close" is the adjusted close of AAPL.

/** The kinds of column that can stand for an asset, best first. */
export const PRICE_KINDS = ["adjusted", "close", "last", "price"] as const;
/** A `quote` is some other price of the period, such as its open. `other` is no price at all. */
export type Kind = (typeof PRICE_KINDS)[number] | "quote" | "other";

/** In a name of several words, the earliest list here decides: "adjusted open" is a quote, "close time" is other. */
const WORDS: Record<Kind | "filler", string> = {
  other: `volume vol volumen volumes volumi wolumen umsatz stuecke stück stücke объем 成交量 交易量 出来高 거래량 turnover
    trades count qty quantity shares openint oi interest spread tickvol cap marketcap mcap change chg pct percent
    variation return returns ret dividend dividends div split splits coefficient factor gains sma ema wma ma mavg rsi
    macd atr adx cci obv bollinger bb stoch volatility signal moving avg band upper lower date time timestamp unix epoch year month unnamed`,
  quote: `open opening high low prev previous bid ask mid vwap eröffnung eröffn erster hoch tief ouverture haut bas
    apertura abertura máximo mínimo máxima mínima massimo otwarcie najwyższy najniższy 始値 高値 安値 开盘 最高 最低`,
  adjusted: `adj adjusted adjclose closeadj bereinigt bereinigter ajusté ajustée ajustado aggiustata rettificata 調整後終値`,
  close: `close closing schluss schlusskurs clôture cierre fechamento chiusura slot slotkoers zamknięcie закрытие 終値
    收盘 收盘价 收盤 종가`,
  last: "last settle settlement nav zuletzt letzter dernier último ultimo",
  price: "price prices px value kurs preis cours prix precio preço prezzo koers цена",
  filler: "usd eur gbp jpy chf usdt total market stock capital daily day trading traded average log plus",
};
/** Abbreviations that are far more often a field than a ticker. LOW, MA and OPEN are the reverse. */
const NO_TICKER = /^(VOL|SMA|EMA|WMA|RSI|MACD|OBV|VWAP|ADJ|DATE|TIME|YEAR)$/;
/** Funds and indices, such as "Low Vol" and "High Dividend". */
const STYLE = /^(low|high)\W+(vol|div)/i;
/** Names of an adjusted close whose other words would alone mean no price at all. */
const ADJUSTED = /^((split|div(idend)?|and)[\W_]*)*adj(usted|ustment)?[\W_]*close$/i;
const WORD = /\p{Lu}?\p{Ll}+|\p{Lu}+(?!\p{Ll})|\p{Lo}+|\d+/gu;
const PUNCTUATION = /^[\s_.,:|/'"()[\]-]+|[\s_.,:|/'"()[\]-]+$/g;

const plain = (word: string): string => word.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "");
const KINDS = Object.keys(WORDS) as (keyof typeof WORDS)[];
const KIND_OF = new Map(KINDS.flatMap((kind) => WORDS[kind].split(/\s+/).map((word) => [plain(word), kind] as const)));

export interface Label {
  /** Empty if the name is a field alone, such as "Close". */
  asset: string;
  /** As written. Empty, and without a kind, if the name has no field. */
  field: string;
  kind?: Kind;
}

export const isPriceKind = (kind: Kind | undefined): boolean => PRICE_KINDS.some((known) => known === kind);
export const isClose = ({ kind }: Label): boolean => isPriceKind(kind) && kind !== "price";
export const mayBeTicker = (word: string): boolean => /^[A-Z]{1,4}$/.test(word) && !NO_TICKER.test(word);

/** The field may be the whole name, its end or its start. */
export function readLabel(name: string): Label {
  if (STYLE.test(name)) return { asset: name, field: "" };
  if (ADJUSTED.test(name)) return { asset: "", field: name, kind: "adjusted" };
  const words = [...name.slice(0, 200).matchAll(WORD)];
  // MA is a ticker in "MA.Close", but not in "50-day MA".
  const mayHaveTicker = /\p{Ll}/u.test(name) && !/\d/.test(name);
  const kinds = words.map(([word]) => {
    const kind = /\d/.test(word) ? "filler" : KIND_OF.get(plain(word));
    return kind !== "filler" && mayHaveTicker && mayBeTicker(word) ? undefined : kind;
  });
  const isField = (kind: (typeof kinds)[number]): boolean => kind !== undefined && kind !== "filler";
  const label = (asset: string, field: string, from: number, to?: number): Label => ({
    asset: asset.replace(PUNCTUATION, ""),
    field: field.replace(PUNCTUATION, ""),
    kind: KINDS.find((kind) => kinds.slice(from, to).includes(kind)) as Kind,
  });
  const [firstUnknown, lastUnknown] = [kinds.indexOf(undefined), kinds.lastIndexOf(undefined)];
  const start = kinds.findIndex((kind, i) => i > lastUnknown && isField(kind));
  if (start >= 0) {
    const cut = lastUnknown < 0 ? 0 : words[start]!.index;
    return label(name.slice(0, cut), name.slice(cut), start);
  }
  const last = kinds.findLastIndex((kind, i) => i < firstUnknown && isField(kind));
  if (last < 0) return { asset: name, field: "" };
  const cut = words[last]!.index + words[last]![0].length;
  return label(name.slice(cut), name.slice(0, cut), 0, last + 1);
}
