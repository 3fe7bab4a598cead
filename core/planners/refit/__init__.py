"""Makes added keys and fitted handles follow the animator's edits, or removes them.

A fitted curve is the plain curve through the animator's keys, plus a correction. After an edit it
should be the plain curve through the edited keys, plus the same correction in the new timing.

    plain       the plain curve, and the handles that Blender may go on placing
    history     what each span between the animator's keys used to be
    goal        what each span should play: the new plain curve plus the old correction
    joining     the slope at each of the animator's keys
    carrying    added keys and handles that play the goal
    assembling  those and the spans that stay, as one curve
    following   all of that for one channel
    slerping    slerped spans are slerped again
    relaxing    back to the plain curve
    plan        whole tracks, with their proof and notes
"""
