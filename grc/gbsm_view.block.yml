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

outputs:
-   domain: message
    id: command
    optional: true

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
    Shows a running channel, cell or network: a map of the nodes and their links, and the clusters, delay profile and Doppler spectrum of one link. A tapped delay line has no map. It needs a QT GUI flowgraph.

    Input: the `telemetry` port of a GBSM Channel, Cell or Network, whose telemetry rate sets how often this redraws.

    Output: wire `command` to the `command` port of a GBSM Network, so that the view's menus can choose the link. A channel or a cell does not need it.

    UE: for a cell, the name of the UE to show at first. Empty shows the first.

file_format: 1
