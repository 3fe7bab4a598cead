"""The style sheet of the HTML report. It follows the reader's light or dark setting."""

STYLE = """
:root{color-scheme:light dark;--line:#8884;--tint:#8881;--dim:#6b717b;--error:#d2352a;
--warning:#b06f00;--note:#3b7dc9;--ok:#25864c}
@media(prefers-color-scheme:dark){:root{--dim:#9aa0aa;--error:#ff6a5f;--warning:#e8a425;
--note:#6aa9ee;--ok:#4cc07a}}
body{font:15px/1.45 system-ui,sans-serif;max-width:1120px;margin:1.5em auto;padding:0 1em;
overflow-wrap:anywhere}
h1{font-size:1.5em;margin:0}h2{font-size:1.1em;margin:0}h3{font-size:1em;margin:0 0 .3em}
p{margin:.3em 0}a{color:inherit}
small,h3 span,figcaption,dt,th,.dim{color:var(--dim);font-weight:400}
code{display:block;margin:.3em 0;padding:.4em .7em;background:var(--tint);font-size:13px;
border-radius:4px;max-height:6em;overflow:auto;user-select:all}
.failed,.error{color:var(--error)}.partial,.warning{color:var(--warning)}
.ok{color:var(--ok)}.note{color:var(--note)}

.counts{display:flex;flex-wrap:wrap;gap:.6em;margin:1em 0}
.counts span{padding:.3em 1em;border:1px solid;border-radius:6px}.counts b{font-size:1.5em}
dl{display:flex;flex-wrap:wrap;gap:.6em 2em;margin:1em 0}dd{margin:0;font-size:1.2em}
dd small{display:block;font-size:12px;max-width:17em}

.files{max-height:62vh;overflow:auto;margin:1em 0 2em;border-bottom:1px solid var(--line)}
table{width:100%;border-collapse:collapse;font-variant-numeric:tabular-nums}
th{position:sticky;top:0;background:Canvas;overflow-wrap:normal}
td,th{padding:.25em .5em;text-align:right;vertical-align:top}th{vertical-align:bottom}
td{border-top:1px solid var(--line);white-space:nowrap}
:is(td,th):is(:first-child,:nth-child(2),[colspan]){text-align:left}
td:nth-child(2){white-space:normal;min-width:16em}td[colspan]{white-space:normal}
tr:hover{background:var(--tint)}

article{border-top:1px solid var(--line);padding:.7em}article:target{background:var(--tint)}
h2 b{margin-right:.6em}h2 a{float:right;font-size:13px}
summary{cursor:pointer}details,article>ul{margin:.3em 0}
ul{margin:0;padding:0;list-style:none}li{margin:.2em 0}li>b{margin-right:.4em}
li details{margin:0 0 0 1.5em}section{margin:.6em 0 1.2em 1.1em}

.timeline{display:grid;grid-template-columns:12em 3.5em 1fr 3.5em;gap:.5em;align-items:center}
.timeline small:first-of-type{text-align:right}
.timeline div{position:relative;height:12px;background:var(--line)}
.timeline i{position:absolute;height:100%;min-width:3px;background:currentColor}
.plots{display:flex;flex-wrap:wrap;gap:1em}figure{margin:.3em 0 0;flex:1 1 280px;max-width:340px;
font-size:13px}
text{font-size:11px;fill:var(--dim)}polyline,path{fill:none;stroke:currentColor;stroke-width:1.4}
.axis{color:var(--line)}.keys{color:var(--dim)}.w{color:#b8960c}.x{color:#e0453a}.y{color:#2f9e5b}
.z{color:#3b7de0}.miss{color:#9257d6}.limit{color:var(--warning);stroke-dasharray:4 3}
@media print{.files,code{max-height:none}}
"""
