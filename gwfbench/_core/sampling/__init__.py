"""What a kind draws its random instances from. `gwfbench.generators` is the way in."""
