id: gbsm_view
label: GBSM View
category: '[GBSM]'
flags: [python]

parameters:
-   id: title
    label: Title
    dtype: string
    default: ''
    hide: ${ 'none' if title else 'part' }
-   id: node
    label: UE
    dtype: string
    default: ''
    hide: ${ 'none' if node else 'part' }
-   id: gui_hint
    label: GUI Hint
    dtype: gui_hint
    hide: part

inputs:
-   domain: message
    id: telemetry

asserts:
- ${ len(node) <= 40 }

templates:
    imports: from gnuradio import gbsm
    make: |-
        <% win = 'self._%s_win' % id %>\
        gbsm.view(${title}, ${node})
        ${win} = self.${id}.widget()
        ${gui_hint() % win}

documentation: |-
    Shows a running channel: a map of the terminals and clusters, the delay profile and the Doppler spectrum. A tapped delay line has no map. It needs a QT GUI flowgraph.

    Input: the `telemetry` port of a GBSM Channel or Cell, whose telemetry rate sets how often this redraws.

    UE: for a cell, the name of the UE to show. Empty shows the first.

file_format: 1
