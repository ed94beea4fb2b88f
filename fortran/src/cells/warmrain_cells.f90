!> A block of cells, as a scheme sees it.
!>
!> The library works on blocks so that its loops can use the processor's vector units. A cell's
!> position in its block is called its lane.
module warmrain_cells
  use warmrain_constants, only: threshold_mass
  use warmrain_host_terms, only: term_count
  use warmrain_kinds, only: wp
  implicit none
  private

  !> The most cells in a block. More would outgrow the caches. It is no power of two, for then a
  !> block's arrays would all compete for the same cache lines.
  integer, parameter, public :: lanes = 200
  real(wp), parameter, public :: no_water = 1.0e-30_wp   !< less counts as empty [kg kg-1]
  real(wp), parameter, public :: no_number = 1.0e-20_wp  !< keeps divisions finite [kg-1]
  !> The water of no_number newborn raindrops. It gives a cell without rain the mean mass of the
  !> first drop to form [kg kg-1].
  real(wp), parameter, public :: first_drop = no_number*real(threshold_mass, wp)
  real(wp), parameter, public :: thinnest_air = 1.0e-3_wp  !< bounds a density correction [kg m-3]

  !> The host's terms for a block.
  type, public :: host_block_t
    real(wp) :: term(lanes, term_count)
    !> Density over cloud fraction. It turns a cell's mean per kg of air into the amount per m3
    !> within the cloud [kg m-3].
    real(wp) :: in_cloud(lanes)
    !> Cloud fraction over precipitation fraction. With in_cloud, it does the same for the rain.
    real(wp) :: rain_dilution(lanes)
    logical :: given(term_count)   !< by the host; otherwise the term holds its default
    logical :: varies(term_count)  !< from cell to cell
  end type host_block_t

  type, public :: cells_t
    real(wp) :: xc(lanes), xr(lanes)  !< mean masses of droplets and raindrops, within limits [kg]
    real(wp) :: cloud_water(lanes)    !< Lc, within the cloud [kg m-3]
    real(wp) :: rain_water(lanes)     !< Lr, within the rain [kg m-3]
    real(wp) :: rain_fraction(lanes)  !< tau = Lr/(Lc + Lr)
    !> These two are set only for a scheme with third moments, and lie within their possible ranges.
    real(wp) :: tail_share(lanes)     !< tail/qc
    real(wp) :: xz(lanes)             !< the raindrops' mean mass, weighted by their mass [kg]
    type(host_block_t) :: host
    !> Which coefficients the scheme is asked for. Evaporation is asked only of one that fits it.
    logical :: wants_collisions, wants_speeds, wants_evaporation
    !> If true, the caller uses only accretion, rain_loss and breakup, and only for cells without
    !> cloud water. A scheme may then skip the rest.
    logical :: only_rain
  end type cells_t
end module warmrain_cells
