"""This package builds the trees and finds their best swaps, on networks stored as arrays."""
