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
    label: First UE shown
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
    A live display of a GBSM (geometry-based stochastic model) Channel, Cell or Network block. It draws a map of the radios, and one link's power delay profile (PDP) and Doppler spectrum. It needs a QT GUI flowgraph.

    The map's dots are that link's scatterers as each end sees them: they lie along the angle of departure (AoD) and the angle of arrival (AoA) of each path. In a network they are usually mirror images, which lie as far away as the path is long. For a ray-traced site they are estimates. A tapped delay line, such as EVA, has no geometry and so no map.

    INPUTS
    Wire "telemetry" to the port of that name on the block to be shown. That block's Telemetry rate sets how often the view is redrawn.

    OUTPUTS
    Wire the optional "command" to the port of that name on a GBSM Network, so that the view's menus can choose the link. A channel or a cell does not need this wire.

    PARAMETERS
    Title: The text that begins the caption.

    First UE shown: For a cell, the name of the user terminal (UE) whose link is shown at the start. Empty means the first.

    GUI Hint: The view's place in the window, as for any QT GUI block.

    EXAMPLE
    The flowgraph examples/first_look.grc shows a channel while sliders drive its receiver.

file_format: 1
