// Lays out bench.reports.model.Report. Everything in `report` is data: no string is ever evaluated.
#let report = json(bytes(sys.inputs.data))
#let ink = rgb("#1c232b")
#let quiet = rgb("#545e68")
#let hairline = 0.4pt + rgb("#c9cfd5")
#let accent = rgb("#17395f")
#let violet = rgb("#5b2a86")
#let tone(name) = report.tones.at(name, default: report.tones.info).map(rgb)
#let word(verdict) = upper(verdict.replace("_", " "))

// A word too long for its column may break anywhere.
#let words(string, longest: 30) = {
  let long-word = regex("[!-~]{" + str(longest + 1) + ",}")
  if string.len() > longest and string.contains(long-word) {
    show long-word: it => it.text.clusters().map(box).join()
    string
  } else { string }
}
#let clipped(string, most) = {
  let parts = string.replace("\n", " ").clusters()
  if parts.len() > most { parts.slice(0, most - 1).join() + "…" } else { parts.join() }
}

// SIMULATED, drawn as strokes so that its letters do not mingle with the text that is searched or copied.
#let watermark = ```
<svg xmlns="http://www.w3.org/2000/svg" viewBox="-10 -10 740 120">
<path fill="none" stroke="#f5f1f9" stroke-width="15" stroke-linecap="round" stroke-linejoin="round"
d="M55 12C40-8 0-2 3 25S58 48 58 76S15 106 0 88M88 0V100M120 100V0L158 65L196 0V100M228 0V68C228 110 290 110 290 68V0
M322 0V100H372M394 100L430 0L466 100M406 70H454M470 0H540M505 0V100M620 0H568V100H620M568 48H612
M650 0V100H672C734 100 734 0 672 0Z"/></svg>
```.text

#set document(title: report.title + ": " + clipped(report.subject, 200), author: clipped(report.author + " ", 200).trim())
#set text(font: report.fonts, size: 8.4pt, fill: ink, lang: "en", region: "US", hyphenate: false, ligatures: false)
#set par(leading: 0.55em, spacing: 0.8em)
#set page(
  paper: "us-letter",
  margin: (x: 18mm, top: 22mm, bottom: 23mm),
  header: {
    set text(7pt, fill: quiet)
    grid(
      columns: (1fr, auto),
      column-gutter: 1em,
      align: horizon,
      clipped(report.title + " · " + report.subject, 100),
      if report.simulated {
        box(fill: violet, inset: (x: 6pt, y: 3.5pt), text(8pt, fill: white, weight: "bold", "SIMULATED"))
      },
    )
    v(-2pt)
    line(length: 100%, stroke: hairline)
  },
  footer: context {
    set text(6.6pt, fill: quiet)
    line(length: 100%, stroke: hairline)
    v(-1pt)
    [Report #clipped(report.identity, 90) #h(1fr) Page #counter(page).display("1 of 1", both: true)]
    linebreak()
    [Seal #report.seal]
  },
  background: if report.simulated {
    pdf.artifact(rotate(-52deg, image(bytes(watermark), format: "svg", width: 560pt)))
  },
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(11.5pt)
#show heading.where(level: 2): set text(9.6pt)

#let badge(verdict) = {
  let (dark, light) = tone(verdict)
  box(fill: light, inset: (x: 5pt, y: 3pt), radius: 2pt, text(7.6pt, weight: "bold", fill: dark, word(verdict)))
}

#let small(string) = text(7.2pt, fill: quiet, words(string))

// `share` is the column's percentage of the page, each of which holds about one character.
#let cell(it, share) = {
  let shown = words(it.text, longest: calc.max(12, int(share * 1.05 - 1.7)))
  if it.tone == "" { shown } else { text(7.2pt, weight: "bold", fill: tone(it.tone).first(), shown) }
  if it.note != "" { linebreak() + small(it.note) }
}

#let data-table(it, sticky) = {
  set text(7.8pt)
  let count = it.columns.len()
  let row(cells) = if cells.len() == 1 and count > 1 {
    table.cell(colspan: count, align: left, stroke: none, inset: (left: 12pt, top: 0pt), small(cells.first().text))
  } else {
    cells.zip(it.widths).map(((each, share)) => table.cell(stroke: (top: hairline), cell(each, share)))
  }
  let short = it.rows.len() <= 8
  block(breakable: not short, sticky: short and sticky, below: 0.7em, table(
    columns: it.widths.map(share => share * 1fr),
    align: (x, y) => if x in it.right { right } else { left },
    inset: (x: 4pt, y: 3.8pt),
    stroke: none,
    table.header(..it.columns.map(name => table.cell(fill: rgb("#eef1f4"), text(7.2pt, weight: "bold", name)))),
    ..it.rows.map(row).flatten(),
    table.hline(stroke: hairline),
  ))
  if it.caption != "" { block(sticky: short and sticky, above: 0.7em, small(it.caption)) }
}

#let signatures(it) = block(breakable: false, above: 1.2em, grid(
  columns: it.boxes.map(_ => 1fr),
  column-gutter: 14pt,
  stroke: hairline,
  inset: 9pt,
  ..it.boxes.map(((role, lines)) => {
    text(weight: "bold", role)
    grid(
      columns: (56pt, 1fr),
      align: bottom,
      inset: (x, y) => (top: if lines.at(y).first() == "Signature" { 26pt } else { 12pt }, bottom: 3pt),
      stroke: (x, y) => if x == 1 { (bottom: 0.5pt + quiet) },
      ..lines.map(((label, value)) => (small(label), words(value))).flatten(),
    )
  }),
))

#let show-block(it, sticky) = if it.kind == "table" {
  data-table(it, sticky)
} else if it.kind == "facts" {
  block(grid(
    columns: (100pt, 1fr),
    inset: (y: 3pt, right: 6pt),
    ..it.rows.map(((label, value)) => (text(fill: quiet, words(label)), words(value))).flatten(),
  ))
} else if it.kind == "figure" {
  block(breakable: false, width: 100%, above: 1.1em, below: 1.1em, {
    image(bytes(it.svg), format: "svg", width: it.width * 100%, alt: it.caption)
    v(-3pt)
    small(it.caption)
  })
} else if it.kind == "signatures" {
  signatures(it)
} else if it.tone == "" {
  block(sticky: sticky, words(it.text))
} else if it.tone == "quiet" {
  par(leading: 0.45em, spacing: 0.65em, small(it.text))
} else {
  let (dark, light) = tone(it.tone)
  block(width: 100%, fill: light, stroke: (left: 2pt + dark), inset: 5pt, above: 4pt, below: 4pt, words(it.text))
}

#let show-section(it) = {
  if it.title != "" {
    let first = it.level == 1
    block(sticky: true, above: if first { 1.9em } else { 2.1em }, below: 0.8em, grid(
      columns: (1fr, auto),
      column-gutter: 1em,
      align: horizon,
      heading(level: it.level, it.title),
      if it.verdict != "" { badge(it.verdict) },
    ))
  }
  // A short table stays with its plot, and an opening sentence with its table.
  for (number, each) in it.blocks.enumerate() {
    let next = it.blocks.at(number + 1, default: each).kind
    show-block(each, number == 0 and (each.kind, next) in (("table", "figure"), ("paragraph", "table")))
  }
}

#text(18pt, weight: "bold", fill: accent, report.title)
#v(-8pt)
#text(10.5pt, words(clipped(report.subject, 200)))

#let (dark, light) = tone(report.verdict)
#block(above: 1.4em, below: 1.2em, grid(
  columns: (auto, 1fr),
  fill: (dark, light),
  align: horizon,
  inset: (x: 12pt, y: 10pt),
  text(16pt, weight: "bold", fill: white, word(report.verdict)),
  {
    if report.simulated { par(text(weight: "bold", fill: violet, "SIMULATED: no real equipment was tested.")) }
    par(report.statement)
  },
))

#for section in report.sections {
  if section.new_page { pagebreak(weak: true) }
  if section == report.sections.last() {
    block(breakable: false, above: 1.9em, {
      show-section(section)
      if report.missing != "" {
        par(small(
          "No font on the machine that made this PDF has these characters, so a box stands for each: "
            + report.missing + ". They can be copied from the PDF, and the HTML report shows them.",
        ))
      }
      v(4pt)
      align(center, small("End of report"))
    })
  } else { show-section(section) }
}
