"""The best known radar codes, and what is proven about them."""
