"""Alert rules. They look only at the present, so history that arrives late pages nobody."""
