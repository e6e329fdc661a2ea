"""Reports tables: their arrays, their findings and their nowcasts."""
