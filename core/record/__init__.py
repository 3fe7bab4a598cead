"""What Respin remembers of the curves it fitted, and what that says about the animator's edits.

    stamps      each added key carries a trace of the place where it was written
    packing     a track's record, to bytes and back
    slerp_styles  how a span was slerped, as one number
    sealing     makes the record of a track that a job has written
    finding     which record belongs to which curves
    pairing     which key of today is which key of the record
    reversals   which stretches have been turned round in time
    turning     turns the record round with them, and mends the fitted handles
    collisions  puts back the keys that added keys landed on
    handles     which handles the animator has set
    touching    which added keys the animator has touched
    edits       all of that together: whose is each key, and what has happened to it
    ownership   the short answer that the reader hands to every job

docs/editing.md describes the stored format.
"""
