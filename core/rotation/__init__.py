"""The maths of rotations, on numpy arrays and without Blender.

Every function takes anything that numpy can read, works in float64 and radians, and serves one
rotation or many: in a shape such as (..., 4), the leading axes are a batch, and the batches of
all arguments broadcast against each other. A wrong last axis raises ValueError.

    quaternion      (..., 4) as (w, x, y, z): algebra, distance, angular velocity
    euler           (..., 3) in all twelve sequences
    axis_angle      (..., 4) as (angle, x, y, z)
    matrix          (..., 3, 3)
    interpolation   slerp, squad and their relatives
    continuity      values without jumps for a sequence of poses
    modes           Blender's eight rotation modes behind one interface

docs/conventions.md gives the conventions that they share.
"""
