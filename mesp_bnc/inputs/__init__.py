"""From what the user brings to data that a problem is built from. It goes one way, and `loading` leads it.

source   a path, a name or standard input -> bytes
formats  bytes, or an object in memory    -> cells: Lines, or a Table
layout   Lines                            -> the Table in them, without titles and totals
roles    a Table                          -> Columns, each with its role
kinds    Columns                          -> Loaded: numbers, labels and sites
"""
