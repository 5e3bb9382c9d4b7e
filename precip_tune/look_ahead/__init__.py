"""The published look-ahead protocols. Nothing here can be stored or promoted."""
