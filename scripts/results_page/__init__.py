"""The pages of results and their pictures, from the folders in results/."""
