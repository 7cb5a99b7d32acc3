import { formatPrice } from "@shop/prices";

document.querySelector("#price").textContent = `Tea: ${formatPrice(250)}`;
