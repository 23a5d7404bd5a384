"""What gets tuned. A module holds each kind, and no other package asks which one it has."""
