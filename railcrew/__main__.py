"""``python -m railcrew``."""

from railcrew.cli import main

if __name__ == "__main__":
    main()
